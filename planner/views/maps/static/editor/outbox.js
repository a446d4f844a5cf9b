// Gestures on their way to the server. They stay drawn until it says that they have been dealt with.

export class Outbox {
  pending = [];
  #session;
  #count = 0;

  constructor(view) {
    this.view = view;
  }

  send(kind, data = {}) {
    const gesture = { ...data, kind, stamp: `${performance.timeOrigin}:${this.#count++}` };
    this.pending.push(gesture);
    this.view.send(kind, gesture);
  }

  acknowledge(stamp, session) {
    this.pending = this.pending.slice(this.pending.findIndex((gesture) => gesture.stamp === stamp) + 1);
    // A restarted server ignores what was addressed to the old one.
    if (session !== this.#session) for (const gesture of this.pending) this.view.send(gesture.kind, gesture);
    this.#session = session;
  }
}
