<script setup lang="ts">
import { ref } from 'vue'
import { Refusal } from '../api/client'
import { signIn, tokenIn } from '../api/token'
import AppButton from '../ui/AppButton.vue'
import { useForm } from '../ui/form/form'
import TextField from '../ui/form/TextField.vue'
import WelcomePage from './WelcomePage.vue'

defineProps<{ problem: 'missing' | 'wrong' }>()
const address = ref('')

const { submit } = useForm(async () => {
  const token = tokenIn(address.value)
  if (token !== undefined) return signIn(token)
  const message = 'That has no token in it. Paste the whole address, with its #token= part.'
  throw new Refusal({ code: 'invalid', message, field: 'address' })
})
</script>

<template>
  <WelcomePage
    :title="problem === 'missing' ? 'This console needs its token' : 'The node refused this token'"
    quiet
  >
    <p>
      The console's full address ends in a token, which keeps other people and web pages away from
      the node. <code>waystation run</code> prints that address on its <code>ready</code> line, and
      <code>waystation console</code> prints it again.
    </p>
    <form novalidate @submit.prevent="submit">
      <TextField
        v-model="address"
        label="Console address"
        name="address"
        placeholder="http://127.0.0.1:PORT/#token=…"
        mono
        required
      >
        <AppButton kind="primary" submit>Open the console</AppButton>
      </TextField>
    </form>
  </WelcomePage>
</template>
