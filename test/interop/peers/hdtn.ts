import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { sha256 } from '../../e2e/network'
import { freePort } from '../../support/node-process'
import { isListening, Programs, until } from './programs'
import { PEER_NUMBER } from './star'

/** HDTN's applications are nodes of their own, each with a link to the router. */
const SENDER = 21
const RECEIVER = 22
const SEGMENT_BYTES = 200_000
const keepAlive = { keepAliveIntervalSeconds: 15 }
const v3 = { ...keepAlive, tcpclV3MyMaxTxSegmentSizeBytes: SEGMENT_BYTES }
const v4 = { ...keepAlive, tcpclV4MyMaxRxSegmentSizeBytes: SEGMENT_BYTES, tlsIsRequired: false }
const buffers = { numRxCircularBufferBytesPerElement: 65_535 }

const INDUCTS = {
  tcpcl_v4: {
    ...v4,
    ...buffers,
    certificatePemFile: '',
    privateKeyPemFile: '',
    diffieHellmanParametersPemFile: '',
  },
  tcpcl_v3: { ...v3, ...buffers },
  udp: buffers,
  stcp: keepAlive,
}

const OUTDUCTS = {
  tcpcl_v4: {
    ...v4,
    tryUseTls: false,
    useTlsVersion1_3: false,
    doX509CertificateVerification: false,
    verifySubjectAltNameInX509Certificate: false,
    certificationAuthorityPemFileForVerification: '',
  },
  tcpcl_v3: v3,
  udp: {},
  stcp: keepAlive,
}

const inducts = (...ducts) => ({
  inductConfigName: 'in',
  inductVector: ducts.map(([convergenceLayer, boundPort]) => ({
    name: `in-${boundPort}`,
    convergenceLayer,
    boundPort,
    numRxCircularBufferElements: 100,
    ...INDUCTS[convergenceLayer],
  })),
})

/** Unless it is `twoWay`, a TCPCL outduct acknowledges and drops what is sent back over it. */
const outducts = (twoWay, ...ducts) => ({
  outductConfigName: 'out',
  outductVector: ducts.map(([convergenceLayer, remotePort, nextHopNodeId]) => ({
    name: `to-${nextHopNodeId}`,
    convergenceLayer,
    nextHopNodeId,
    remoteHostname: '127.0.0.1',
    remotePort,
    maxNumberOfBundlesInPipeline: 50,
    maxSumOfBundleBytesInPipeline: 50_000_000,
    ...OUTDUCTS[convergenceLayer],
    ...(convergenceLayer.startsWith('tcpcl') && { tcpclAllowOpportunisticReceiveBundles: twoWay }),
  })),
})

const ROUTER = {
  hdtnConfigName: 'router',
  userInterfaceOn: false,
  mySchemeName: 'unused',
  myNodeId: PEER_NUMBER,
  myBpEchoServiceId: 2047,
  myCustodialSsp: 'unused',
  myCustodialServiceId: 0,
  myRouterServiceId: 100,
  isAcsAware: true,
  acsMaxFillsPerAcsPacket: 100,
  acsSendPeriodMilliseconds: 1000,
  retransmitBundleAfterNoCustodySignalMilliseconds: 2000,
  maxBundleSizeBytes: 10_000_000,
  maxIngressBundleWaitOnEgressMilliseconds: 2000,
  bufferRxToStorageOnLinkUpSaturation: false,
  maxLtpReceiveUdpPacketSizeBytes: 65_536,
  neighborDepletedStorageDelaySeconds: 0,
  fragmentBundlesLargerThanBytes: 0,
  enforceBundlePriority: false,
  storageConfig: {
    storageImplementation: 'asio_single_threaded',
    tryToRestoreFromDisk: false,
    autoDeleteFilesOnExit: true,
    totalStorageCapacityBytes: 81_920_000,
    storageDeletionPolicy: 'never',
    storageDiskConfigVector: [{ name: 'disk', storeFilePath: './store.bin' }],
  },
}

function layerOf({ protocol, settings }) {
  return protocol === 'tcp' ? `tcpcl_v${settings.tcpVersion ?? 4}` : protocol
}

function contactPlan(arms) {
  const pairs = arms.flatMap(({ number, farNumber }) => [
    [PEER_NUMBER, number],
    [number, farNumber],
  ])
  const open = { startTime: 0, endTime: 100_000, rateBitsPerSec: 0, owlt: 1 }
  const contacts = [...pairs, [PEER_NUMBER, RECEIVER]].map(([source, dest], contact) => ({
    contact,
    source,
    dest,
    ...open,
  }))
  return { contacts }
}

/** What `bpsendfile` and `bpreceivefile` put in a payload: three lengths, the name, the bytes. */
function filePayload(name, bytes) {
  const head = Buffer.alloc(24)
  head.writeBigUInt64LE(BigInt(bytes.length), 0)
  head.writeUInt32LE(bytes.length, 16)
  head.writeUInt8(name.length, 20)
  return Buffer.concat([head, Buffer.from(name), bytes])
}

const versionFlags = (format) => (format === 'bpv7' ? ['--use-bp-version-7'] : [])

export class Hdtn {
  files = 0

  async start(arms) {
    this.home = process.env.HDTN_HOME
    this.programs = new Programs(this.home)
    for (const arm of arms) await arm.start(await freePort(arm.protocol))
    this.applicationPort = await freePort()
    const receiverPort = await freePort()
    this.application('bpreceivefile', `ipn:${RECEIVER}.1`, [
      ...['--save-directory', 'received'],
      ...['--inducts-config-file', this.json(inducts(['tcpcl_v4', receiverPort]))],
    ])
    await until(() => isListening(receiverPort))
    const config = {
      ...ROUTER,
      zmqBoundRouterPubSubPortPath: await freePort(),
      zmqBoundTelemApiPortPath: await freePort(),
      inductsConfig: inducts(
        ['tcpcl_v4', this.applicationPort],
        ...arms.map((arm) => [layerOf(arm), arm.peerPort]),
      ),
      outductsConfig: outducts(
        false,
        ['tcpcl_v4', receiverPort, RECEIVER],
        ...arms.map((arm) => [layerOf(arm), arm.port, arm.number]),
      ),
    }
    const router = this.programs.start(
      join(this.home, 'build/module/hdtn_one_process/hdtn-one-process'),
      ...['--hdtn-config-file', this.json(config)],
      ...['--contact-plan-file', this.json(contactPlan(arms))],
    )
    await until(() => router.output.includes('Ingress sending bundles to egress'))
  }

  json(value) {
    return this.programs.file(JSON.stringify(value), `config-${++this.files}.json`)
  }

  application(name, endpoint, flags) {
    const path = join(this.home, 'build/common/bpcodec/apps', name)
    return this.programs.start(path, '--my-uri-eid', endpoint, ...flags)
  }

  /** An application that sends through the router, or straight to an arm's near node. */
  source(name, to, flags, arm) {
    const duct = arm
      ? [layerOf(arm), arm.port, arm.number]
      : ['tcpcl_v4', this.applicationPort, PEER_NUMBER]
    // Applications that start within one second would otherwise give their bundles the same ID.
    const program = this.application(name, `ipn:${SENDER}.${++this.files}`, [
      ...['--dest-uri-eid', to, '--outducts-config-file', this.json(outducts(true, duct))],
      ...flags,
    ])
    onTestFinished(() => program.stop())
    return program
  }

  /** In `bpv6` it asks for custody, unless a flag says otherwise. */
  sendFile(to, bytes, flags, arm) {
    const name = `sent-${++this.files}.dat`
    const path = this.programs.file(bytes, name)
    const sender = this.source('bpsendfile', to, ['--file-or-folder-path', path, ...flags], arm)
    return { payload: filePayload(name, bytes), sender }
  }

  send(to, bytes, format) {
    return this.sendFile(to, bytes, ['--force-disable-custody', ...versionFlags(format)]).payload
  }

  async expectFile(bytes, deliver) {
    const name = `got-${++this.files}`
    await deliver(`ipn:${RECEIVER}.1`, filePayload(name, bytes))
    await expect.poll(() => sha256(this.programs.read(`received/${name}`))).toBe(sha256(bytes))
  }

  ping(to, format) {
    return this.source('bping', to, ['--duration', 0, '--bundle-rate', 2, ...versionFlags(format)])
  }

  dispose() {
    return this.programs?.dispose()
  }
}
