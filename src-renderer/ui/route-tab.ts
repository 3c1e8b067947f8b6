import { computed, type WritableComputedRef } from 'vue'
import { hrefTo, replace, route } from '../shell/router'

type Tabs<Tab> = readonly [{ value: Tab }, ...{ value: Tab }[]]

/** A screen's open tab, kept in the address as `#/settings/storage`. */
export function useRouteTab<Tab extends string>(tabs: Tabs<Tab>): WritableComputedRef<Tab> {
  return computed({
    get: () => (tabs.find(({ value }) => value === route.value.id) ?? tabs[0]).value,
    set: (tab) => replace(hrefTo(route.value.screen, tab)),
  })
}
