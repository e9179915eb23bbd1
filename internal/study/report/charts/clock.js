const HOUR = 3600;
const DAY = 24 * HOUR;

/** The site's clock, whatever zone the reader's browser is in. */
class Clock {
  /** @param {[number, number][]} offsets */
  constructor(offsets) {
    this.offsets = offsets;
  }

  /** @param {number} instant */
  offset(instant) {
    return (this.offsets.findLast(([from]) => from <= instant) ?? this.offsets[0])[1];
  }

  /**
   * @param {number} instant
   * @returns {number} what the clock shows, as seconds since it showed 1970
   */
  reading(instant) {
    return instant + this.offset(instant);
  }

  /** @param {number} reading */
  instant(reading) {
    return reading - this.offset(reading - this.offset(reading));
  }

  /** @param {number} instant */
  midnight(instant) {
    return this.instant(Math.floor(this.reading(instant) / DAY) * DAY);
  }

  /**
   * @param {number} instant
   * @param {Intl.DateTimeFormatOptions} parts
   */
  format(instant, parts) {
    return new Date(1000 * this.reading(instant)).toLocaleString("en-GB", { ...parts, timeZone: "UTC" });
  }

  /** @param {number} instant */
  moment(instant) {
    return this.format(instant, { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
  }

  /**
   * Round times of the clock, at least `least` seconds apart.
   * @param {number} from
   * @param {number} to
   * @param {number} least
   */
  ticks(from, to, least) {
    const steps = [60, 300, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 14 * DAY];
    const step = steps.find((seconds) => seconds >= least);
    const [first, last] = [this.reading(from), this.reading(to)];
    const readings = [];
    if (step) {
      const monday = 4 * DAY;
      for (let at = Math.ceil((first - monday) / step) * step + monday; at <= last; at += step) readings.push(at);
    } else {
      const months = [1, 2, 3, 6].find((count) => count * 30 * DAY >= least) ?? 12 * Math.ceil(least / (365 * DAY));
      const year = new Date(1000 * first).getUTCFullYear();
      for (let month = 0; Date.UTC(year, month) / 1000 <= last; month += months) readings.push(Date.UTC(year, month) / 1000);
    }
    return [...new Set(readings.map((reading) => this.instant(reading)))].filter((at) => at >= from && at <= to);
  }

  /** @param {number[]} ticks */
  labels(ticks) {
    const monthly = ticks.length > 1 && ticks[1] - ticks[0] > 20 * DAY;
    return ticks.map((at) => {
      if (monthly) return this.format(at, { month: "short", year: "numeric" });
      if (at === this.midnight(at)) return this.format(at, { weekday: "short", day: "numeric", month: "short" });
      return this.format(at, { hour: "2-digit", minute: "2-digit" });
    });
  }
}
