@echo off
rem The command line, on the Node.js inside the desktop app.
setlocal
set ELECTRON_RUN_AS_NODE=1
"%~dp0..\..\Waystation.exe" "%~dp0..\app.asar\out\main\cli.js" %*
exit /b %ERRORLEVEL%
