<template>
  <section class="tndp-card tndp-actions tndp-memory">
    <h2>One passenger's memory</h2>
    <template v-if="memory.can_recall">
      <input v-model="number" aria-label="Passenger" placeholder="Number" inputmode="numeric" @change="act(['follow', number])">
      <button class="tndp-button tndp-plain" @click="act(['follow_someone', false])">Anyone</button>
      <span>{{ memory.story || (memory.is_chosen ? "Recalling her days…" : "Choose someone, to see what she expects each morning.") }}</span>
    </template>
    <template v-else>
      <span class="tndp-note">With this learner, passengers share what they learn.</span>
      <button class="tndp-link" @click="act(['edit', 'learner', 'memory'])">Give each her own memory</button>
    </template>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ number: "" }),
  watch: {
    "memory.id": {
      immediate: true,
      handler(id) {
        this.number = String(id ?? "");
      },
    },
  },
};
</script>
