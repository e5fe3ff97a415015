// Plays one sound at a time. Safari lets an element go on playing once a tap has started it,
// so there is only the one.

export class Player {
  #audio = new Audio();
  #turn = 0;

  constructor(addressOf, complain) {
    this.addressOf = addressOf;
    this.complain = complain;
  }

  async play(sound) {
    this.stop();
    if (!sound?.audible) return;
    const turn = this.#turn;
    try {
      const address = this.addressOf(sound);
      const source = typeof address === "string" ? address : await address;
      if (turn !== this.#turn) return;
      this.#audio.src = source;
      await this.#audio.play();
    } catch (error) {
      if (turn !== this.#turn) return;
      const isBlocked = error.name === "NotAllowedError";
      this.complain(isBlocked ? "The browser held the sound back. Press Play." : "This sound could not be played.");
    }
  }

  stop() {
    this.#turn += 1;
    this.#audio.pause();
    this.complain("");
  }
}
