// HDTN listens on every address, and ION's shared memory and semaphores have machine-wide names. So
// a run gets a network, an IPC space and a /dev/shm of its own. With its own process IDs too,
// nothing that it starts can outlive it.
import { spawnSync } from 'node:child_process'

const NAMESPACES = '--map-root-user --net --ipc --mount --pid --mount-proc --kill-child'.split(' ')
const SET_UP = [
  'PATH=$PATH:/usr/sbin:/sbin',
  'ip link set lo up',
  // IBR-DTN sends every datagram from one of an interface's addresses, whatever its family.
  'ip -6 address flush dev lo',
  // And it resolves no IPv4 address while 127.0.0.1 is the only one here (AI_ADDRCONFIG). This
  // interface stays down and leads nowhere.
  'ip link add spare type veth peer name spare-end',
  'ip address add 127.0.0.2/32 dev spare',
  'mount -t tmpfs shm /dev/shm',
].join(' && ')

/** The shell stays as process 1, to reap ION's daemons. */
function isolated(...command) {
  return [...NAMESPACES, 'sh', '-c', `${SET_UP} && "$@"; exit $?`, 'sh', ...command]
}

/** Runs Node.js with these arguments and gives its status. Without namespaces, it says why. */
export function runIsolated(args) {
  const trial = spawnSync('unshare', isolated('true'), { encoding: 'utf8' })
  if (trial.status !== 0) {
    process.stderr.write(`No namespaces: ${trial.error?.message ?? trial.stderr.trim()}\n`)
    return undefined
  }
  const options = { stdio: 'inherit', env: { ...process.env, WAYSTATION_ISOLATED: '1' } }
  return spawnSync('unshare', isolated(process.execPath, ...args), options).status ?? 1
}
