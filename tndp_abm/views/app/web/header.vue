<template>
  <div>
    <header class="tndp-header">
      <button class="tndp-menu" aria-label="Show or hide the settings" title="Show or hide the settings" @click="toggle">
        <svg viewBox="0 0 20 20"><path d="M2 5h16M2 10h16M2 15h16" /></svg><span>Settings</span>
      </button>
      <h1 :title="title.name">{{ title.name }}</h1>
      <span v-if="title.warning" class="tndp-badge">{{ title.warning }}</span>
      <nav role="tablist">
        <button
          v-for="(label, key) in { morning: 'One morning', days: 'Day to day', change: 'Against today', design: 'Design' }"
          :key="key" role="tab" :aria-selected="String(key === view)" @click="act(['look', { view: key }])"
        >{{ label }}</button>
      </nav>
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
      <span class="tndp-status" role="status"><template v-if="status"><i></i>{{ status.split(".")[0] }}</template></span>
    </header>
    <div v-if="message" class="tndp-message" role="alert">
      <span>{{ message }}</span>
      <button aria-label="Dismiss" @click="act(['dismiss'])">×</button>
    </div>
  </div>
</template>

<script>
// JupyterLab takes Enter for itself on its way down. Leaving a field applies it just as well.
function applyOnEnter({ key, target }) {
  if (key !== "Enter" || !target.matches?.(".jp-OutputArea .tndp input:not([type])")) return;
  target.blur();
  target.focus();
}

module.exports = {
  mounted() {
    window.addEventListener("keyup", applyOnEnter, true);
  },
  beforeDestroy() {
    window.removeEventListener("keyup", applyOnEnter, true);
  },
  watch: {
    view() {
      this.$el.closest(".tndp")?.querySelector(".tndp-main")?.scrollTo(0, 0);
    },
  },
  methods: {
    // The settings show at first on a wide page, and are hidden on a narrow one.
    toggle() {
      this.$el.closest(".tndp").toggleAttribute("data-settings-toggled");
    },
  },
};
</script>
