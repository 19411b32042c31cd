<template>
  <aside class="tndp-form">
    <section v-for="part in ['scenario', 'lines', 'platforms', 'learning']" :key="part">
      <template v-if="part === 'lines'">
        <input v-if="form.lines.length > 12" v-model="filter" type="search" aria-label="Find a line" placeholder="Find a line">
        <div class="tndp-lines">
          <div class="tndp-row tndp-heading"><h2>Lines</h2><span>An hour</span><span>Capacity</span></div>
          <div v-for="row in rows" :key="row.fields[0].key" class="tndp-row">
            <span :title="row.name"><i v-if="row.color" class="tndp-swatch" :style="{ background: row.color }"></i>{{ row.name }}</span>
            <input
              v-for="field in row.fields" :key="field.key" :aria-label="field.label" :value="shown(field)"
              inputmode="decimal" placeholder="mixed" @input="type(field, $event)" @change="send(field, $event)"
            >
          </div>
        </div>
      </template>
      <div v-else class="tndp-fields">
        <h2 v-if="part !== 'scenario'">{{ part === "learning" ? "Learning" : "Platform capacity" }}</h2>
        <label v-for="field in form[part]" :key="field.key" :class="{ 'tndp-wide': field.key === 'scenario' }">
          <span>{{ field.label }}</span>
          <select v-if="field.options.length" :aria-label="field.label" :value="shown(field)" @change="send(field, $event)">
            <option v-for="option in field.options" :key="option" :value="option">{{ option }}</option>
          </select>
          <input
            v-else :value="shown(field)" inputmode="decimal" :placeholder="part === 'platforms' ? 'two vehicles' : ''"
            @input="type(field, $event)" @change="send(field, $event)"
          >
        </label>
      </div>
    </section>
    <p class="tndp-note">Press Enter to apply a value. Passengers then learn afresh.</p>
  </aside>
</template>

<script>
module.exports = {
  // What is being typed, and what awaits the server's answer, must survive a redraw.
  data: () => ({ filter: "", typing: {}, sent: {} }),
  computed: {
    rows() {
      const filter = this.form.lines.length > 12 ? this.filter.toLowerCase() : "";
      return [...this.form.groups, ...this.form.lines].filter((row) => row.name.toLowerCase().includes(filter));
    },
  },
  watch: {
    edits() {
      this.sent = {};
    },
  },
  methods: {
    shown(field) {
      return this.typing[field.key] ?? this.sent[field.key] ?? field.value;
    },
    type(field, event) {
      this.typing = { [field.key]: event.target.value };
    },
    send(field, event) {
      this.typing = {};
      this.sent = { ...this.sent, [field.key]: event.target.value };
      this.act(["edit", field.key, event.target.value]);
    },
  },
};
</script>
