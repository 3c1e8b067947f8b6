// Stands in for `electron` in the main process. It is checked against Electron's own types, and
// throws where Electron's docs say that a call is too early or too late.
import { EventEmitter } from 'node:events'
import { accessSync } from 'node:fs'
import type * as Real from 'electron'

type Invoked = Parameters<Real.IpcMain['handle']>[1]
type Served = Parameters<Real.Protocol['handle']>[1]

/** What the app did, and what the operator or the system will answer. */
export const world = {
  ready: false,
  lockIsFree: true,
  lock: undefined as { folder: string | undefined; data: unknown } | undefined,
  exitCode: undefined as number | undefined,
  paths: new Map<string, string>(),
  schemes: [] as Real.CustomScheme[],
  protocols: new Map<string, Served>(),
  channels: new Map<string, Invoked>(),
  windows: [] as BrowserWindow[],
  trays: [] as Tray[],
  notifications: [] as Notification[],
  menu: undefined as Menu | null | undefined,
  loginItem: undefined as Real.Settings | undefined,
  errorBoxes: [] as { title: string; content: string }[],
  messageBoxes: [] as Real.MessageBoxOptions[],
  saveDialogs: [] as Real.SaveDialogOptions[],
  button: 0,
  pickedPath: undefined as string | undefined,
  checkPermission: null as Parameters<Real.Session['setPermissionCheckHandler']>[0],
  requestPermission: null as Parameters<Real.Session['setPermissionRequestHandler']>[0],
}

function requireReady(wanted: boolean, what: string): void {
  if (world.ready !== wanted)
    throw new Error(`${what} must come ${wanted ? 'after' : 'before'} ready`)
}

/** Emits a cancellable event, and says whether a listener prevented it. */
export function prevented(emitter: EventEmitter, name: string, details = {}, ...rest: unknown[]) {
  let defaultPrevented = false
  emitter.emit(name, { ...details, preventDefault: () => (defaultPrevented = true) }, ...rest)
  return defaultPrevented
}

const appEvents = new EventEmitter()
export const app = Object.assign(appEvents, {
  isPackaged: true,
  whenReady: () => new Promise<void>(setImmediate).then(() => void (world.ready = true)),
  setName: () => undefined,
  setAppUserModelId: () => undefined,
  setAboutPanelOptions: ({ iconPath = '' }) => accessSync(iconPath),
  getPath: (name) => world.paths.get(name) ?? `/no/${name}`,
  setPath(name, path) {
    requireReady(false, 'setPath')
    accessSync(path)
    world.paths.set(name, path)
  },
  requestSingleInstanceLock(data) {
    world.lock = { folder: world.paths.get('userData'), data }
    return world.lockIsFree
  },
  quit: () => void (prevented(appEvents, 'before-quit') || (world.exitCode = 0)),
  exit: (code = 0) => void (world.exitCode = code),
  setLoginItemSettings: (settings) => void (world.loginItem = settings),
  getLoginItemSettings: (options) => ({
    openAtLogin: !!world.loginItem?.openAtLogin && `${options?.args}` === `${world.loginItem.args}`,
    wasOpenedAtLogin: false,
    status: 'enabled',
    executableWillLaunchAtLogin: false,
    launchItems: [],
  }),
} satisfies Partial<Real.App>)

export const powerMonitor = new EventEmitter()

export const protocol = {
  registerSchemesAsPrivileged(schemes) {
    requireReady(false, 'registerSchemesAsPrivileged')
    world.schemes = schemes
  },
  handle(scheme, handler) {
    requireReady(true, 'protocol.handle')
    world.protocols.set(scheme, handler)
  },
} satisfies Partial<Real.Protocol>

export const ipcMain = {
  handle: (channel, listener) => void world.channels.set(channel, listener),
} satisfies Partial<Real.IpcMain>

export const session = {
  get defaultSession() {
    requireReady(true, 'defaultSession')
    return {
      setPermissionCheckHandler: (handler) => void (world.checkPermission = handler),
      setPermissionRequestHandler: (handler) => void (world.requestPermission = handler),
      setSpellCheckerEnabled: () => undefined,
      setSpellCheckerLanguages: () => undefined,
    } satisfies Partial<Real.Session>
  },
}

export const shell = { openPath: async () => '' } satisfies Partial<Real.Shell>

export const dialog = {
  showErrorBox(title, content) {
    requireReady(true, 'On Linux, showErrorBox')
    world.errorBoxes.push({ title, content })
  },
  async showMessageBox(...args: unknown[]) {
    world.messageBoxes.push(args.at(-1) as Real.MessageBoxOptions)
    return { response: world.button, checkboxChecked: false }
  },
  async showOpenDialog() {
    return { canceled: !world.pickedPath, filePaths: world.pickedPath ? [world.pickedPath] : [] }
  },
  async showSaveDialog(...args: unknown[]) {
    world.saveDialogs.push(args.at(-1) as Real.SaveDialogOptions)
    return { canceled: !world.pickedPath, filePath: world.pickedPath ?? '' }
  },
} satisfies Partial<Real.Dialog>

class WebContents
  extends EventEmitter
  implements Pick<Real.WebContents, 'send' | 'setWindowOpenHandler'>
{
  /** The page's end of `send`. */
  readonly renderer = new EventEmitter()
  windowOpenHandler: Parameters<Real.WebContents['setWindowOpenHandler']>[0] | undefined

  send(channel: string, ...args: unknown[]): void {
    const copies = structuredClone(args)
    setImmediate(() => this.renderer.emit(channel, {}, ...copies))
  }
  setWindowOpenHandler(handler: NonNullable<WebContents['windowOpenHandler']>): void {
    this.windowOpenHandler = handler
  }
}

type WindowMethod =
  'loadURL' | 'show' | 'hide' | 'destroy' | 'isFocused' | 'isMinimized' | 'isFullScreen'

export class BrowserWindow extends EventEmitter implements Pick<Real.BrowserWindow, WindowMethod> {
  readonly webContents = new WebContents()
  readonly loaded: string[] = []
  state: 'shown' | 'hidden' | 'destroyed' = 'shown'

  constructor(readonly options: Real.BrowserWindowConstructorOptions) {
    super()
    requireReady(true, 'A window')
    accessSync(options.webPreferences?.preload ?? '')
    accessSync(String(options.icon))
    world.windows.push(this)
    app.emit('web-contents-created', {}, this.webContents)
  }
  loadURL = async (url: string) => void this.loaded.push(url)
  show = () => void (this.state = 'shown')
  hide = () => void (this.state = 'hidden')
  destroy = () => void (this.state = 'destroyed')
  isFocused = () => this.state === 'shown'
  isMinimized = () => false
  isFullScreen = () => false
}

export class Menu {
  constructor(readonly template: Real.MenuItemConstructorOptions[]) {}
  static buildFromTemplate = (template: Real.MenuItemConstructorOptions[]) => new Menu(template)
  static setApplicationMenu = (menu: Menu | null) => void (world.menu = menu)
}

export class Tray
  extends EventEmitter
  implements Pick<Real.Tray, 'setImage' | 'setToolTip' | 'destroy' | 'isDestroyed'>
{
  image = ''
  toolTip = ''
  menu: Menu | undefined
  private destroyed = false

  constructor(image: string) {
    super()
    requireReady(true, 'A tray')
    this.setImage(image)
    world.trays.push(this)
  }
  setImage(image: Real.NativeImage | string): void {
    accessSync((this.image = String(image)))
  }
  setToolTip = (text: string) => void (this.toolTip = text)
  setContextMenu = (menu: Menu) => void (this.menu = menu)
  destroy = () => void (this.destroyed = true)
  isDestroyed = () => this.destroyed
}

export class Notification
  extends EventEmitter
  implements Pick<Real.Notification, 'show' | 'close'>
{
  constructor(readonly options: Real.NotificationConstructorOptions) {
    super()
  }
  static isSupported: typeof Real.Notification.isSupported = () => true
  show = () => void world.notifications.push(this)
  close = () => undefined
}
