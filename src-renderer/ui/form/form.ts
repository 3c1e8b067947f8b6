import {
  computed,
  inject,
  nextTick,
  onScopeDispose,
  provide,
  ref,
  shallowRef,
  useId,
  type InjectionKey,
} from 'vue'
import { messageOf } from '../../../src-main/bundle/fault'
import { Refusal } from '../../api/client'

export interface FieldProps {
  label: string
  /** The end of the path by which the node names this field, as `port` in `links[0].port`. */
  name?: string
  hint?: string
  required?: boolean
}

interface Field {
  readonly id: string
  readonly props: FieldProps
  /** What is wrong with the value, found without asking the node. */
  readonly check: () => string | undefined
}

interface Problem {
  readonly field: Field | undefined
  readonly message: string
}

const FORM: InjectionKey<{ fields: Set<Field>; problem: { value: Problem | undefined } }> =
  Symbol('form')

export function namesField(path: string, name: string): boolean {
  return `.${path.replace(/\[\d+\]|\.\d+\b/g, '')}`.endsWith(`.${name}`)
}

/** The node starts a message with the field's path, which means nothing beside a form's label. */
export function inLabelWords(message: string, path: string, label: string | undefined): string {
  if (label === undefined) return message
  if (message.startsWith(`${path}: `)) return message.slice(path.length + 2)
  return message.startsWith(`${path} `) ? label + message.slice(path.length) : message
}

function focus(field: Field): void {
  const input = document.getElementById(field.id)
  input?.closest('details')?.setAttribute('open', '')
  input?.focus()
}

/** Submits a form, and puts what is wrong beside the field that it is about. */
export function useForm(task: () => Promise<unknown>) {
  const fields = new Set<Field>()
  const problem = shallowRef<Problem>()
  const busy = ref(false)
  provide(FORM, { fields, problem })

  async function firstProblem(): Promise<Problem | undefined> {
    for (const field of fields) {
      const message = field.check()
      if (message !== undefined) return { field, message }
    }
    try {
      await task()
      return undefined
    } catch (error) {
      const path = (error instanceof Refusal && error.error.field) || ''
      const field = [...fields].find(({ props }) => props.name && namesField(path, props.name))
      return { field, message: inLabelWords(messageOf(error), path, field?.props.label) }
    }
  }

  async function submit(): Promise<void> {
    if (busy.value) return
    busy.value = true
    problem.value = await firstProblem()
    busy.value = false
    await nextTick()
    if (problem.value?.field) focus(problem.value.field)
  }

  const error = computed(() => {
    const { field, message } = problem.value ?? {}
    return field ? undefined : message
  })
  return { submit, busy, error }
}

/** Joins the form around it. `control` holds the attributes that tie an input to its texts. */
export function useField(props: FieldProps, check: () => string | undefined = () => undefined) {
  const form = inject(FORM, undefined)
  const field = { id: useId(), props, check }
  form?.fields.add(field)
  onScopeDispose(() => form?.fields.delete(field))

  const error = computed(() =>
    form?.problem.value?.field === field ? form.problem.value.message : undefined,
  )
  const control = computed(() => ({
    id: field.id,
    'aria-invalid': error.value !== undefined,
    'aria-required': props.required,
    'aria-describedby': (error.value ?? props.hint) ? `${field.id}-note` : undefined,
    onInput(): void {
      if (form && error.value !== undefined) form.problem.value = undefined
    },
  }))
  const frame = computed(() => ({
    id: field.id,
    label: props.label,
    hint: props.hint,
    error: error.value,
  }))
  return { control, frame }
}
