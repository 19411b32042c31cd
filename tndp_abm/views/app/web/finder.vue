<template>
  <div class="tndp-finder">
    <input
      v-model="text" type="search" role="combobox" aria-label="Find a line or stop" placeholder="Find a line or stop" autocomplete="off"
      :aria-expanded="String(isOpen)" @input="ask" @focus="ask" @blur="isOpen = false" @keydown.esc="isOpen = false"
      @keydown.down.prevent="step(1)" @keydown.up.prevent="step(-1)" @keyup.enter="enter"
    >
    <ul v-if="isOpen && text.trim() && asked" role="listbox" aria-label="Lines and stops" @mousedown.prevent>
      <li v-for="(hit, i) in hits" :key="hit.kind + hit.id" role="option" :aria-selected="String(i === active)" @click="pick(hit)">
        <i :class="hit.color ? 'tndp-swatch' : 'tndp-stop-mark'" :style="{ background: hit.color }"></i>
        <div><b>{{ hit.name }}</b><small>{{ hit.detail }}</small></div>
      </li>
      <li v-if="!hits.length" class="tndp-note">No line or stop is called that.</li>
    </ul>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ text: "", isOpen: false, active: 0 }),
  methods: {
    ask() {
      Object.assign(this, { isOpen: true, active: 0 });
      clearTimeout(this.timer);
      if (this.text.trim()) this.timer = setTimeout(() => this.act(["find", this.text]), 80);
    },
    step(by) {
      this.active = Math.max(0, Math.min(this.hits.length - 1, this.active + by));
    },
    // The list may still be that of fewer letters, so the server finds the best match itself.
    enter() {
      if (this.active && this.hits[this.active]) this.pick(this.hits[this.active]);
      else if (this.text.trim()) this.finish(["go", this.text]);
    },
    pick(hit) {
      this.finish(["choose", hit.kind, hit.id, true]);
    },
    finish(action) {
      clearTimeout(this.timer);
      Object.assign(this, { text: "", isOpen: false });
      this.act(action);
    },
  },
};
</script>
