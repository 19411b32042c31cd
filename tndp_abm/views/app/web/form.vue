<template>
  <aside class="tndp-form">
    <section class="tndp-fields">
      <label class="tndp-wide">
        <span>Scenario</span>
        <select aria-label="Scenario" :value="form.scenario.value" @change="act(['set_scenario', $event.target.value])">
          <option v-for="option in form.scenario.options" :key="option" :value="option">{{ option }}</option>
        </select>
      </label>
      <label v-for="field in form.demand" :key="field.key">
        <span>{{ field.caption }}</span>
        <input v-bind="input(field)" :value="shown(field)" @input="type(field, $event)" @change="send(field, $event)">
      </label>
    </section>
    <section>
      <div class="tndp-row tndp-heading"><h2>Lines</h2><span>Every, min</span><span>An hour</span></div>
      <div ref="lines" class="tndp-lines">
        <div v-for="row in [...form.groups, ...form.lines]" :key="row.fields[0].key" class="tndp-row" :class="{ 'tndp-chosen': row.color && row.id === line }">
          <button v-if="row.color" :title="row.name" @click="act(row.id === line ? ['look', { line: null }] : ['choose', 'line', row.id, true])">
            <i class="tndp-swatch" :style="{ background: row.color }"></i><span>{{ row.name }}</span>
          </button>
          <span v-else>{{ row.name }}</span>
          <input
            v-for="field in row.fields" :key="field.key" v-bind="input(field)" :value="shown(field)"
            @input="type(field, $event)" @change="send(field, $event)"
          >
        </div>
      </div>
      <button class="tndp-link" @click="draw">+ Add a line</button>
    </section>
    <section v-if="form.edits.length" class="tndp-edits">
      <header><h2>Your changes</h2><button class="tndp-link" @click="act(['undo_all'])">Undo all</button></header>
      <ul>
        <li v-for="edit in form.edits" :key="edit.key">
          <span>{{ edit.text }} <small v-if="edit.both" title="Today's service runs under this too">today too</small></span>
          <button class="tndp-link" :aria-label="`Undo ${edit.text}`" @click="act(['undo', edit.key])">Undo</button>
        </li>
      </ul>
    </section>
    <details v-for="(fields, heading) in form.sections" :key="heading">
      <summary>{{ heading }}</summary>
      <div class="tndp-fields">
        <label v-for="field in fields" :key="field.key" :class="{ 'tndp-wide': field.slider }">
          <span :title="field.label">{{ field.caption }}<template v-if="field.slider">: <b>{{ shown(field) }}</b> {{ meaning[field.key] }}</template></span>
          <input
            v-if="field.slider" type="range" :aria-label="field.label" min="0" :max="Math.max(field.slider[0], field.value)" :step="field.slider[1]"
            :value="shown(field)" @input="type(field, $event)" @change="send(field, $event)"
          >
          <select v-else-if="field.options.length" :aria-label="field.label" :value="shown(field)" @change="send(field, $event)">
            <option v-for="option in field.options" :key="option" :value="option">{{ option }}</option>
          </select>
          <input v-else v-bind="input(field)" :value="shown(field)" @input="type(field, $event)" @change="send(field, $event)">
        </label>
      </div>
    </details>
    <p class="tndp-note">Press Enter to apply a value. Passengers then learn afresh.</p>
  </aside>
</template>

<script>
module.exports = {
  // What is being typed, and what awaits the server's answer, must survive a redraw.
  data: () => ({
    typing: {}, sent: {},
    meaning: { "demand.elasticity": "(at 0 nobody stays away)", "demand.informed": "plan again on the way" },
  }),
  computed: {
    form() {
      return JSON.parse(this.json);
    },
  },
  watch: {
    answered() {
      this.sent = {};
    },
    async line() {
      await this.$nextTick();
      const list = this.$refs.lines;
      const row = list.querySelector(".tndp-chosen");
      const isHidden = row && (row.offsetTop < list.scrollTop || row.offsetTop + row.offsetHeight > list.scrollTop + list.clientHeight);
      if (isHidden) list.scrollTop = row.offsetTop - list.clientHeight / 2;
    },
  },
  methods: {
    input: (field) => ({ "aria-label": field.label, placeholder: field.hint, inputmode: "decimal", "data-edited": field.edited }),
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
    draw() {
      this.$el.closest(".tndp").removeAttribute("data-settings-toggled"); // on a phone they cover the map
      this.act(["look", { view: "morning", picks: [], line: null }]);
    },
  },
};
</script>
