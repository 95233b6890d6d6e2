/** The one spelling of dates, times and durations, whichever format stored them. */

const SECOND = 1_000_000_000n;
const DAY = 86_400n * SECOND;

/** Nanoseconds as `10:30:00`, with any fraction. A duration may be negative, or pass 24 hours. */
export function clockText(nanoseconds: bigint): string {
  if (nanoseconds < 0n) return `-${clockText(-nanoseconds)}`;
  const seconds = nanoseconds / SECOND;
  const parts = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n];
  const digits = String(nanoseconds % SECOND).padStart(9, '0');
  const fraction = nanoseconds % SECOND === 0n ? '' : `.${digits.replace(/0{1,6}$/, '')}`;
  return parts.map((part) => String(part).padStart(2, '0')).join(':') + fraction;
}

/** Nanoseconds since 1970 in ISO 8601, without a zone, and without a time of day at midnight. */
export function momentText(nanoseconds: bigint): string {
  const time = ((nanoseconds % DAY) + DAY) % DAY;
  const day = new Date(Number((nanoseconds - time) / 1_000_000n));
  if (Number.isNaN(day.getTime())) return String(nanoseconds / 1_000_000n);
  return day.toISOString().replace(/T.*/, time === 0n ? '' : `T${clockText(time)}`);
}
