import { join } from 'node:path'
import { freePort } from '../../support/node-process'
import { Programs, until } from './programs'

const RUNNING = /(?:Now running and fully initialized[^]*){2}/
const LINKED = /Ingress sending bundles to egress/
/** On a busy machine the router now and then never notices that its link is up. */
const STARTS = 3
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

export const inducts = (...ducts) => ({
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
export const outducts = (twoWay, ...ducts) => ({
  outductConfigName: 'out',
  outductVector: ducts.map(([convergenceLayer, remotePort, nextHopNodeId, window = 50]) => ({
    name: `to-${nextHopNodeId}`,
    convergenceLayer,
    nextHopNodeId,
    remoteHostname: '127.0.0.1',
    remotePort,
    maxNumberOfBundlesInPipeline: window,
    maxSumOfBundleBytesInPipeline: 50_000_000,
    ...OUTDUCTS[convergenceLayer],
    ...(convergenceLayer.startsWith('tcpcl') && { tcpclAllowOpportunisticReceiveBundles: twoWay }),
  })),
})

export const applicationPath = (name) =>
  join(process.env.HDTN_HOME ?? '', 'build/common/bpcodec/apps', name)

/** The router and the applications of the tree in `HDTN_HOME`. */
export class HdtnPrograms extends Programs {
  constructor() {
    super(process.env.HDTN_HOME)
  }

  json(value) {
    return this.file(JSON.stringify(value), `config-${++this.files}.json`)
  }

  application(name, endpoint, flags) {
    return this.start(applicationPath(name), '--my-uri-eid', endpoint, ...flags)
  }

  /** Each pair of node numbers is a contact that stays open. If `linked`, a next hop is up. */
  async router(config, pairs, linked = true) {
    const open = { startTime: 0, endTime: 100_000, rateBitsPerSec: 0, owlt: 1 }
    const contacts = pairs.map(([source, dest], contact) => ({ contact, source, dest, ...open }))
    const ports = {
      zmqBoundRouterPubSubPortPath: await freePort(),
      zmqBoundTelemApiPortPath: await freePort(),
    }
    for (let start = 1; ; start++) {
      const router = this.start(
        join(process.env.HDTN_HOME, 'build/module/hdtn_one_process/hdtn-one-process'),
        ...['--hdtn-config-file', this.json({ ...config, ...ports })],
        ...['--contact-plan-file', this.json({ contacts })],
      )
      try {
        await until(() => RUNNING.test(router.output) && (!linked || LINKED.test(router.output)))
        return router
      } catch (cause) {
        if (start === STARTS) throw new Error(`HDTN did not get ready: ${router.output}`, { cause })
        console.error('HDTN did not get ready, and is started again.')
        await router.stop()
      }
    }
  }
}
