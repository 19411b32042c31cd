<template>
  <div class="tndp-summary tndp-card">
    <div class="tndp-tiles">
      <div>
        <h2>{{ summary.caption }}</h2>
        <button v-if="summary.is_early" class="tndp-link" @click="act(['look', { day: null }])">Back to the final day</button>
      </div>
      <div v-for="tile in summary.tiles" :key="tile.key">
        <span>{{ tile.label }}</span>
        <b :data-figure="tile.key">{{ tile.value }}</b>
        <span v-if="tile.today" :data-today="tile.key">
          today {{ tile.today }}<em v-if="tile.change" :class="tile.change[0] === '-' ? 'tndp-fall' : 'tndp-rise'">{{ tile.change }}</em>
        </span>
      </div>
    </div>
    <p v-if="summary.verdict" class="tndp-verdict">
      {{ summary.verdict }}
      <button class="tndp-link" @click="act(['look', { view: 'change' }])">{{ summary.is_one_seed ? "Who gains, and is it chance?" : "Who gains?" }}</button>
    </p>
    <details v-if="summary.cautions.length" class="tndp-cautions">
      <summary>
        <b>{{ summary.cautions.length > 1 ? `${summary.cautions.length} cautions` : "Caution" }}</b> {{ summary.cautions[0] }}
      </summary>
      <p v-for="caution in summary.cautions.slice(1)" :key="caution">{{ caution }}</p>
    </details>
  </div>
</template>
