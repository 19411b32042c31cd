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
          <li v-for="line in change.lines.slice(0, 6)" :key="line">{{ line }}</li>
          <li v-if="change.lines.length > 6">and {{ change.lines.length - 6 }} more lines</li>
        </ul>
        <p v-if="change.who_gains">{{ change.who_gains }}</p>
        <table v-for="table in change.tables" :key="table.head[0]">
          <thead><tr><th v-for="cell in table.head" :key="cell">{{ cell }}</th></tr></thead>
          <tbody><tr v-for="(row, i) in table.rows" :key="i"><td v-for="(cell, j) in row" :key="j">{{ cell }}</td></tr></tbody>
        </table>
        <p v-for="note in change.notes" :key="note" class="tndp-note">{{ note }}</p>
        <p v-for="warning in change.warnings" :key="warning" class="tndp-warnings">{{ warning }}</p>
      </div>
    </div>
  </div>
</template>
