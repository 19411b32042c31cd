<template>
  <div class="tndp-view">
    <div class="tndp-card">
      <p class="tndp-headline">{{ change.headline }}</p>
      <div class="tndp-actions tndp-basis">
        <span class="tndp-note">{{ change.basis }}</span>
        <button v-if="change.check" class="tndp-button" :disabled="!!checking" @click="act(['check'])">{{ checking || change.check }}</button>
      </div>
    </div>
    <div class="tndp-change">
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
      <div class="tndp-card tndp-tables">
        <ul v-if="change.lines.length">
          <li v-for="line in change.lines.slice(0, isWhole ? undefined : 6)" :key="line">{{ line }}</li>
          <li v-if="change.lines.length > 6 && !isWhole"><button class="tndp-link" @click="isWhole = true">and {{ change.lines.length - 6 }} more</button></li>
        </ul>
        <p v-if="change.who_gains">{{ change.who_gains }}</p>
        <div v-for="(table, place) in change.tables" :key="table.head[0]">
          <table>
            <thead><tr><th v-for="cell in table.head" :key="cell">{{ cell }}</th></tr></thead>
            <tbody><tr v-for="(row, i) in table.rows" :key="i"><td v-for="(cell, j) in row" :key="j">{{ cell }}</td></tr></tbody>
          </table>
          <p v-for="note in place ? [] : change.notes" :key="note" class="tndp-note">{{ note }}</p>
        </div>
        <p v-for="warning in change.warnings" :key="warning" class="tndp-warnings">{{ warning }}</p>
      </div>
    </div>
  </div>
</template>

<script>
module.exports = { data: () => ({ isWhole: false }) };
</script>
