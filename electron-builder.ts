import type { Configuration } from 'electron-builder'
import { desktopName, productName } from './package.json'

const INSTALLER = 'resources/installer'
const { GITHUB_SERVER_URL, GITHUB_REPOSITORY, WAYSTATION_OUT = 'out' } = process.env

/** A clean Windows lacks these. The CRC module needs them, and looks in its own folder first. */
const visualCppRuntime = ['vcruntime140.dll', 'vcruntime140_1.dll'].map((name) => ({
  from: `${process.env.SystemRoot}/System32/${name}`,
  to: `app.asar.unpacked/node_modules/@node-rs/crc32-win32-x64-msvc/${name}`,
}))

export default {
  appId: desktopName.replace(/\.desktop$/, ''),
  productName,
  copyright: 'Licensed under the Apache License, Version 2.0',
  artifactName: '${name}-${version}-${os}-${arch}.${ext}',
  directories: { output: 'dist', buildResources: INSTALLER },
  icon: 'resources/icons/icon.png',
  publish: null,
  // A deb must name a home page.
  extraMetadata: {
    homepage: GITHUB_REPOSITORY
      ? `${GITHUB_SERVER_URL}/${GITHUB_REPOSITORY}`
      : 'file:///opt/Waystation/resources/docs/',
  },

  files: [
    { from: WAYSTATION_OUT, to: 'out', filter: ['**/*', '!**/.*'] },
    'package.json',
    'resources/icons/*.png',
    '!node_modules/classic-level/deps',
    '!node_modules/zod',
  ],
  extraResources: ['docs', 'LICENSE'],
  asar: true,
  asarUnpack: ['**/*.node'],
  // The native modules use Node-API and come prebuilt, so they load in Electron as they are.
  npmRebuild: false,

  // docs/desktop.md gives the reason for each.
  electronFuses: {
    runAsNode: true,
    enableNodeOptionsEnvironmentVariable: false,
    enableNodeCliInspectArguments: false,
    enableEmbeddedAsarIntegrityValidation: true,
    onlyLoadAppFromAsar: true,
    grantFileProtocolExtraPrivileges: false,
    // Without a certificate nothing signs the app again, and Apple silicon would refuse it.
    resetAdHocDarwinSignature: true,
  },

  fileAssociations: [
    {
      ext: 'bundle',
      name: 'Waystation.Bundle',
      description: 'Bundle Protocol bundle',
      mimeType: 'application/x-dtn-bundle',
      role: 'Viewer',
      // On macOS the extension also belongs to plug-ins.
      rank: 'Alternate',
    },
  ],

  win: {
    target: 'nsis',
    extraResources: [
      { from: `${INSTALLER}/windows/waystation.cmd`, to: 'bin/waystation.cmd' },
      { from: `${INSTALLER}/windows/user-path.ps1`, to: 'user-path.ps1' },
      ...visualCppRuntime,
    ],
  },
  nsis: {
    oneClick: true,
    perMachine: false,
    deleteAppDataOnUninstall: false,
    include: `${INSTALLER}/windows/installer.nsh`,
  },

  mac: {
    target: 'dmg',
    category: 'public.app-category.utilities',
    hardenedRuntime: true,
    extendInfo: {
      NSLocalNetworkUsageDescription: 'Waystation exchanges bundles with nodes on your network.',
    },
    extraResources: [{ from: `${INSTALLER}/mac/waystation`, to: 'bin/waystation' }],
  },

  linux: {
    target: ['AppImage', 'deb'],
    executableName: 'waystation-desktop',
    syncDesktopName: true,
    category: 'Network',
    synopsis: 'Bundle Protocol node and console',
    maintainer: 'The Waystation project',
    extraResources: [
      { from: `${INSTALLER}/linux/waystation`, to: 'bin/waystation' },
      { from: `${INSTALLER}/linux/appimage-launcher`, to: 'appimage-launcher' },
    ],
  },
  // The default AppImage runtime needs libfuse2, which a site with no network cannot fetch,
  // and always starts the app with --no-sandbox.
  toolsets: { appimage: '1.0.3' },
  deb: {
    fpm: [
      '--conflicts=waystation-relay',
      `${INSTALLER}/linux/usr-bin-waystation=/usr/bin/waystation`,
    ],
  },
} satisfies Configuration
