name: Installers

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  desktop:
    strategy:
      fail-fast: false
      matrix:
        # npm installs native modules for the machine it runs on, so each kind of Mac builds its own.
        os: [ubuntu-24.04, windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          cache: npm
      - run: npm ci

      - name: Build the installers, signed if there are certificates
        run: npm run dist
        env:
          CSC_LINK: ${{ runner.os == 'macOS' && secrets.CSC_LINK || '' }}
          CSC_KEY_PASSWORD: ${{ runner.os == 'macOS' && secrets.CSC_KEY_PASSWORD || '' }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_APP_SPECIFIC_PASSWORD: ${{ secrets.APPLE_APP_SPECIFIC_PASSWORD }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
          WIN_CSC_LINK: ${{ secrets.WIN_CSC_LINK }}
          WIN_CSC_KEY_PASSWORD: ${{ secrets.WIN_CSC_KEY_PASSWORD }}

      - name: Install the deb
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --yes xvfb ./dist/*.deb
          waystation --version
          echo "WAYSTATION_APP=/usr/bin/waystation-desktop" >> "$GITHUB_ENV"

      - name: Install from the dmg
        if: runner.os == 'macOS'
        run: |
          hdiutil attach dist/*.dmg -nobrowse -mountpoint "$RUNNER_TEMP/dmg"
          ditto "$RUNNER_TEMP/dmg/Waystation.app" /Applications/Waystation.app
          /Applications/Waystation.app/Contents/Resources/bin/waystation --version
          echo "WAYSTATION_APP=/Applications/Waystation.app/Contents/MacOS/Waystation" >> "$GITHUB_ENV"

      - name: Run the Windows installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          Start-Process (Get-Item dist\*.exe).FullName -ArgumentList /S -Wait
          $env:Path = [Environment]::GetEnvironmentVariable('Path', 'User')
          waystation --version
          Get-Item 'HKCU:\Software\Classes\.bundle'
          "WAYSTATION_APP=$env:LOCALAPPDATA\Programs\waystation\Waystation.exe" >> $env:GITHUB_ENV

      - name: Send a file through the installed app's window
        run: ${{ runner.os == 'Linux' && 'xvfb-run --auto-servernum' || '' }} npx vitest run test/desktop/real-window

      - name: Send a file through the AppImage's window
        if: runner.os == 'Linux'
        run: WAYSTATION_APP=$(realpath dist/*.AppImage) xvfb-run --auto-servernum npx vitest run test/desktop/real-window

      - uses: actions/upload-artifact@v4
        with:
          name: waystation-${{ matrix.os }}
          if-no-files-found: error
          path: |
            dist/*.exe
            dist/*.dmg
            dist/*.AppImage
            dist/*.deb

  relay-and-npm:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - run: npm ci
      - run: npm run dist:relay && npm run dist:relay -- --arch arm64
      - run: npm pack --pack-destination dist
      - name: Install, upgrade and remove the relay; install from the tarball and from git
        run: sudo env "PATH=$PATH" npm run test:packaging
      - uses: actions/upload-artifact@v4
        with:
          name: waystation-relay-and-npm
          if-no-files-found: error
          path: |
            dist/*.deb
            dist/*.tgz
