import '@fontsource-variable/inter/wght.css'
import '@fontsource-variable/jetbrains-mono/wght.css'
import './ui/styles/themes.css'
import './ui/styles/base.css'
import './ui/styles/controls.css'
import { createPinia } from 'pinia'
import { createApp } from 'vue'
import App from './App.vue'
import { browserBridge } from './api/browser-bridge'
import { connect } from './api/client'
import { adoptToken } from './api/token'
import { startQueries } from './api/live-query'
import { startRouter } from './shell/router'

connect(window.waystation ?? browserBridge(adoptToken()))
startRouter()
startQueries()
createApp(App).use(createPinia()).mount('#app')
