<script setup lang="ts" generic="Item extends object">
import { ArrowDown, ArrowUp, Pencil, Plus, Trash2 } from '@lucide/vue'
import { computed, reactive, shallowRef } from 'vue'
import { plain } from '../api/client'
import AppButton from '../ui/AppButton.vue'
import AppPanel from '../ui/AppPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import { attempt, tell } from '../ui/feedback'
import FormDialog from '../ui/form/FormDialog.vue'
import type { Column } from '../ui/table/column'
import DataTable from '../ui/table/DataTable.vue'

const props = defineProps<{
  title: string
  note?: string
  /** What one item is called, as in "Add route". */
  noun: string
  columns: readonly Column<Item>[]
  items: readonly Item[] | undefined
  blank: () => Item
  save: (items: Item[]) => Promise<unknown>
  /** The first match applies, so items can be moved. */
  ordered?: boolean
}>()
defineSlots<{
  fields(props: { draft: Item }): unknown
  empty(): unknown
  cell?(props: { row: Item; index: number }): unknown
}>()

const items = computed(() => props.items ?? [])
const columns = computed((): Column<Item>[] => [
  ...props.columns,
  { key: 'actions', label: 'Actions', width: props.ordered ? '124px' : '68px' },
])
const editing = shallowRef<{ index: number; draft: Item }>()

function edit(index: number): void {
  editing.value = { index, draft: reactive(plain(items.value[index] ?? props.blank())) as Item }
}

function move(item: Item, from: number, to: number): void {
  attempt(() => props.save(items.value.toSpliced(from, 1).toSpliced(to, 0, item)))
}

function remove(item: Item, index: number): void {
  const undo = () => props.save(items.value.toSpliced(index, 0, item))
  attempt(async () => {
    await props.save(items.value.toSpliced(index, 1))
    tell(`Removed the ${props.noun}.`, { undo })
  })
}

async function saveDraft(): Promise<void> {
  if (!editing.value) return
  await props.save(items.value.toSpliced(editing.value.index, 1, editing.value.draft))
}
</script>

<template>
  <AppPanel :title="title" :note="note" :scrolls="items.length > 0">
    <template #actions>
      <AppButton :icon="Plus" kind="quiet" :disabled="!props.items" @click="edit(items.length)">
        Add {{ noun }}
      </AppButton>
    </template>
    <DataTable v-if="items.length > 0" :label="title" :columns="columns" :rows="items">
      <template #cell="{ row, index }"><slot name="cell" :row="row" :index="index" /></template>
      <template #actions="{ row, index }">
        <div class="buttons">
          <template v-if="ordered">
            <AppButton
              :icon="ArrowUp"
              :label="`Move ${noun} ${index + 1} up`"
              :disabled="index === 0"
              @click="move(row, index, index - 1)"
            />
            <AppButton
              :icon="ArrowDown"
              :label="`Move ${noun} ${index + 1} down`"
              :disabled="index === items.length - 1"
              @click="move(row, index, index + 1)"
            />
          </template>
          <AppButton :icon="Pencil" :label="`Edit ${noun} ${index + 1}`" @click="edit(index)" />
          <AppButton
            :icon="Trash2"
            :label="`Remove ${noun} ${index + 1}`"
            @click="remove(row, index)"
          />
        </div>
      </template>
    </DataTable>
    <EmptyState
      v-else-if="props.items"
      :title="`No ${title.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}`"
    >
      <slot name="empty" />
    </EmptyState>
    <FormDialog
      v-if="editing"
      :title="`${editing.index < items.length ? 'Edit' : 'Add'} ${noun}`"
      :action="`Save ${noun}`"
      :width="600"
      :task="saveDraft"
      @close="editing = undefined"
    >
      <slot name="fields" :draft="editing.draft" />
    </FormDialog>
  </AppPanel>
</template>

<style scoped>
.buttons {
  display: flex;
  margin-left: 6px;
}
</style>
