!include LogicLib.nsh
!include WinMessages.nsh

!macro changeUserPath ARGUMENTS
  nsExec::Exec '"$SYSDIR\WindowsPowerShell\v1.0\powershell.exe" -NoProfile -NonInteractive -ExecutionPolicy Bypass -File "$INSTDIR\resources\user-path.ps1" ${ARGUMENTS}'
  Pop $0
  ${If} $0 != 0
    MessageBox MB_OK|MB_ICONINFORMATION "Your PATH could not be changed. The waystation command's folder is $INSTDIR\resources\bin." /SD IDOK
  ${EndIf}
  SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=5000
!macroend

!macro customInstall
  !insertmacro changeUserPath ""
  ; electron-builder leaves the program unquoted here, and a user's folder may hold a space.
  WriteRegStr SHELL_CONTEXT "Software\Classes\Waystation.Bundle\shell\open\command" "" '"$appExe" "%1"'
!macroend

!macro customUnInstall
  ${IfNot} ${isUpdated}
    !insertmacro changeUserPath "-Remove"
    ; Electron names the start-at-login entry after the app's ID.
    DeleteRegValue HKCU "Software\Microsoft\Windows\CurrentVersion\Run" "${APP_ID}"
  ${EndIf}
!macroend
