// What package charts puts in a report's #data element. Times are Unix seconds.
declare namespace Charts {
  /** Pairs of a value and the number of slots that it lasts; null is "none". */
  type Steps = (number | null)[];

  interface Run {
    policy: string;
    colour: string;
    loadKW: Steps;
    /** What the batteries draw, where the site has any. It is part of loadKW. */
    batteryKW: Steps | null;
    /** For each stay, from its first slot: a letter from a (idle) to z (full power), then the slots it lasts. */
    power: string[];
    shortKWh: number[];
  }

  interface Stay {
    id: string;
    lane: number;
    from: number;
    to: number;
    needKWh: number;
    maxKW: number;
  }

  interface Timeline {
    start: number;
    step: number;
    slots: number;
    /** Pairs of an instant and the clock's offset from UTC from then on. */
    offsets: [number, number][];
    busiest: number;
    priceUnit: string;
    price: Steps;
    limitKW: Steps | null;
    baseKW: Steps | null;
    lanes: number;
    stays: Stay[];
    runs: Run[];
    /** The runs shown at first: one or two. */
    shown: number[];
  }

  interface Curve {
    policy: string;
    colour: string;
    kw: number[];
    percent: number[];
  }

  interface Data {
    timeline?: Timeline;
    sizing?: { targetPercent: number; curves: Curve[] };
  }
}
