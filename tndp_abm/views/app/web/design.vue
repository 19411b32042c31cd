<template>
  <div class="tndp-view">
    <div class="tndp-toolbar">
      <button class="tndp-button" :disabled="search.running" @click="act(['start_search'])">Start the search</button>
      <button class="tndp-button tndp-plain" :disabled="search.running" @click="act(['start_search', true])">Redraw routes</button>
      <button class="tndp-button tndp-plain" :disabled="!search.running" @click="act(['stop_search'])">Stop</button>
      <label>
        Method
        <select aria-label="Method" :value="method.value" @change="act(['edit', method.key, $event.target.value])">
          <option v-for="option in method.options" :key="option" :value="option">{{ option }}</option>
        </select>
      </label>
      <label title="Vehicle hours in the period, or a share of today's such as 100%">
        {{ hours.label }}
        <input v-model="limit" :aria-label="hours.label" size="8" placeholder="e.g. 100%" @change="act(['edit', hours.key, limit])">
      </label>
      <button class="tndp-button tndp-last" :disabled="!search.has_plan" @click="act(['use_best'])">Put the best on the map</button>
    </div>
    <div class="tndp-card">
      <p class="tndp-headline">{{ search.headline || "How often should each line run, and where?" }}</p>
      <p v-for="warning in search.warnings" :key="warning" class="tndp-warnings">{{ warning }}</p>
      <p v-for="note in search.notes" :key="note" class="tndp-note">{{ note }}</p>
      <p v-if="!search.headline" class="tndp-note">
        Each trial lets passengers learn as they do on the map, then adds their cost to the operator's to give Z.
        For a city, use the method “guided”. Routes are redrawn from today's, within today's hours unless you give others.
      </p>
    </div>
    <div v-if="children.length" class="tndp-design">
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
      <div v-if="search.lines.length" class="tndp-card tndp-best">
        <h2>Vehicles an hour: start and best</h2>
        <div v-for="line in search.lines" :key="line.id">
          <span :title="line.name">{{ line.name }}</span>
          <div><i :style="{ width: share(line.start) }"></i><i :style="{ width: share(line.best), background: line.color }"></i></div>
          <span>{{ +line.start.toPrecision(3) }} → <b>{{ +line.best.toPrecision(3) }}</b></span>
        </div>
      </div>
      <div v-if="search.changes.length" class="tndp-card tndp-best">
        <h2>What changes</h2>
        <ul><li v-for="change in search.changes" :key="change">{{ change }}</li></ul>
      </div>
    </div>
    <p v-else class="tndp-empty">The search starts from the service on the map. Its progress will show here.</p>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ limit: "" }),
  computed: {
    highest() {
      return Math.max(...this.search.lines.flatMap((line) => [line.start, line.best]));
    },
  },
  watch: {
    "hours.value": {
      immediate: true,
      handler(value) {
        this.limit = value;
      },
    },
  },
  methods: {
    share(frequency) {
      return `${(100 * frequency) / this.highest}%`;
    },
  },
};
</script>
