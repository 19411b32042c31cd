<template>
  <span hidden></span>
</template>

<script>
module.exports = {
  mounted() {
    this.answer();
  },
  watch: {
    number() {
      this.answer();
    },
  },
  methods: {
    answer() {
      requestAnimationFrame(() => this.painted(this.number));
    },
  },
};
</script>
