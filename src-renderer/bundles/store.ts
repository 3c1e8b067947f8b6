import { defineStore } from 'pinia'
import { computed, reactive } from 'vue'
import { parseEidPattern } from '../../src-main/bundle/eid-pattern'
import { Fault } from '../../src-main/bundle/fault'
import { download } from '../api/client'
import type { FormatName, WaitCode } from '../api/types'
import { bundleList, type BundleFilter } from './bundle-list'

export const SHOWS = [
  { value: 'all', label: 'All' },
  { value: 'custody', label: 'In custody' },
  { value: 'at-risk', label: 'At risk' },
] as const

interface Choices {
  search: string
  show: (typeof SHOWS)[number]['value']
  destination: string | undefined
  format: FormatName | undefined
  waitCode: WaitCode | undefined
}

export const useBundles = defineStore('bundles', () => {
  const choices = reactive(choicesFrom({}))

  const filter = computed((): BundleFilter => {
    const { search, show, ...rest } = choices
    return {
      ...rest,
      search: search || undefined,
      custody: show === 'custody' || undefined,
      atRisk: show === 'at-risk' || undefined,
    }
  })
  const filtered = computed(() => Object.values(filter.value).some((part) => part !== undefined))

  return {
    ...bundleList(() => filter.value),
    choices,
    filtered,
    choose: (query: Record<string, string>) => void Object.assign(choices, choicesFrom(query)),
    exportCsv: () => download({ kind: 'bundles-csv', filter: filter.value }),
  }
})

function choicesFrom({ search = '', show, destination = '' }: Record<string, string>): Choices {
  const pattern = parseEidPattern(destination)
  return {
    search,
    show: SHOWS.find(({ value }) => value === show)?.value ?? 'all',
    destination: pattern instanceof Fault ? undefined : pattern,
    format: undefined,
    waitCode: undefined,
  }
}
