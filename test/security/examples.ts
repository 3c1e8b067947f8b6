import { decodeMultiple } from 'cbor-x'
import { NO_BYTES } from '../../src-main/bundle/payload'
import { BPV7_CODEC } from '../../src-main/formats/bpv7'
import { newBlock } from '../../src-main/formats/common/block-list'
import { Reader } from '../../src-main/formats/wire/reader'
import { hex, makeBundle } from '../support/bundles'

// The bundles of RFC 9173 Appendix A.

export const PLAINTEXT = 'Ready to generate a 32-byte payload'
export const PRIMARY = '88070000820282010282028202018202820201820018281a000f4240'
const PAYLOAD = `85010100005823 ${Buffer.from(PLAINTEXT).toString('hex')}`
const AGE = '85070200004319012c'

export const ORIGINAL = hex(`9f ${PRIMARY} ${PAYLOAD} ff`)
export const ORIGINAL_WITH_AGE = hex(`9f ${PRIMARY} ${AGE} ${PAYLOAD} ff`)

export const FINAL = {
  'A.1': hex(`
    9f88070000820282010282028202018202820201820018281a000f4240850b0200
    005856810101018202820201828201078203008181820158403bdc69b3a34a2b5d3a
    8554368bd1e808f606219d2a10a846eae3886ae4ecc83c4ee550fdfb1cc636b904e2
    f1a73e303dcd4b6ccece003e95e8164dcc89a156e185010100005823526561647920
    746f2067656e657261746520612033322d62797465207061796c6f6164ff`),
  'A.2': hex(`
    9f88070000820282010282028202018202820201820018281a000f4240850c0201
    0058508101020182028202018482014c5477656c7665313231323132820201820358
    1869c411276fecddc4780df42c8a2af89296fabf34d7fae7008204008181820150ef
    a4b5ac0108e3816c5606479801bc04850101000058233a09c1e63fe23a7f66a59c73
    03837241e070b02619fc59c5214a22f08cd70795e73e9aff`),
  'A.3': hex(`
    9f88070000820282010282028202018202820201820018281a000f4240850b0300
    00585c8200020101820282030082820105820300828182015820cac6ce8e4c5dae57
    988b757e49a6dd1431dc04763541b2845098265bc817241b81820158203ed614c0d9
    7f49b3633627779aa18a338d212bf3c92b97759d9739cd50725596850c0401005834
    8101020182028202018382014c5477656c7665313231323132820201820400818182
    0150efa4b5ac0108e3816c5606479801bc0485070200004319012c85010100005823
    3a09c1e63fe23a7f66a59c7303837241e070b02619fc59c5214a22f08cd70795e73e
    9aff`),
  'A.4': hex(`
    9f88070000820282010282028202018202820201820018281a000f4240850b0300
    005846438ed6208eb1c1ffb94d952175167df0902902064a2983910c4fb2340790bf
    420a7d1921d5bf7c4721e02ab87a93ab1e0b75cf62e4948727c8b5dae46ed2af0543
    9b88029191850c0201005849820301020182028202018382014c5477656c76653132
    313231328202038204078281820150220ffc45c8a901999ecc60991dd78b29818201
    50d2c51cb2481792dae8b21d848cede99b8501010000582390eab6457593379298a8
    724e16e61f837488e127212b59ac91f8a86287b7d07630a122ff`),
}

/** Block by block, since most have creation time 0 and no age block, which RFC 9171 forbids. */
export function readExample(bytes) {
  const [[, ...arrays]] = decodeMultiple(Buffer.from(bytes))
  const blocks = arrays.map(([type, number, wireFlags, crcType, data]) => {
    const flags = BPV7_CODEC.blockFlags.fromWire(wireFlags)
    return newBlock(BPV7_CODEC, type, number, flags, crcType, type === 1 ? NO_BYTES : data)
  })
  const primary = BPV7_CODEC.readPrimary(new Reader(bytes.subarray(1)))
  return { ...makeBundle(), primary, blocks, payload: arrays.at(-1)[4] }
}
