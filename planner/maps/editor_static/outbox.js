// Gestures on their way to the server. They stay drawn until it says that they have been dealt with.

export class Outbox {
  pending = [];
  #session;

  send(kind, data = {}) {
    // The session lets a restarted server tell old gestures, which the map repeats, from new ones.
    const stamp = `${performance.timeOrigin}:${performance.now()}:${this.pending.length}`;
    this.pending.push({ kind, stamp, ...data });
    Loopwise.send(kind, { ...data, stamp, session: this.#session });
  }

  acknowledge({ session, stamp }) {
    const done = this.pending.findIndex((gesture) => gesture.stamp === stamp) + 1;
    const unheard = session === this.#session ? [] : this.pending;
    this.pending = session === this.#session ? this.pending.slice(done) : [];
    this.#session = session;
    for (const { kind, stamp: _, ...data } of unheard) this.send(kind, data);
  }
}
