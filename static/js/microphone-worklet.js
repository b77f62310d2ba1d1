// Gathers the microphone's samples into 100 ms chunks of 16-bit PCM.
registerProcessor(
  "microphone",
  class extends AudioWorkletProcessor {
    chunk = new Int16Array(sampleRate / 10);
    filled = 0;

    process([[samples = []]]) {
      for (const sample of samples) {
        this.chunk[this.filled++] = Math.max(-1, Math.min(1, sample)) * 0x7fff;
        if (this.filled === this.chunk.length) {
          this.port.postMessage(this.chunk.slice().buffer);
          this.filled = 0;
        }
      }
      return true;
    }
  },
);
