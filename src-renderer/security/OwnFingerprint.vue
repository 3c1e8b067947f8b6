<script setup lang="ts">
import FingerprintText from './FingerprintText.vue'
import { useSecurity } from './store'

const tls = useSecurity().tls.follow()
</script>

<template>
  <FingerprintText
    v-if="tls.data"
    label="This node's fingerprint"
    :fingerprint="tls.data.fingerprint"
  />
</template>
