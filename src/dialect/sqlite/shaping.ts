import { plainDecimal, withScale } from '../decimal';
import { sql } from '../fragments';
import type { ShapingDialect } from '../shaping';

/** `units` × 10^-`scale`. */
interface Total {
  units: bigint | undefined;
  scale: number;
}

interface Connection {
  aggregate(name: string, options: object): void;
}

const installed = new WeakSet<Connection>();

export const sqliteShaping: ShapingDialect = {
  nullSafe: (value) => `quote(${value})`,
  // Its own sum adds decimals as floating point, and fails past 2^63.
  exactSum: {
    sql: ({ sql: value, type }) => sql`klein_sum(${value}, ${String(type.scale ?? null)})`,
    install(driver) {
      const connection = driver as Connection;
      if (installed.has(connection)) return;
      connection.aggregate('klein_sum', {
        safeIntegers: true,
        deterministic: true,
        start: (): Total => ({ units: undefined, scale: 0 }),
        step: (total: Total, value: unknown, scale: bigint | null) => {
          if (value !== null) add(total, ...unitsOf(value, scale === null ? undefined : Number(scale)));
        },
        result: ({ units, scale }: Total) => (units === undefined ? null : plainDecimal(`${units}e-${scale}`)),
      });
      installed.add(connection);
    },
  },
};

/** A stored value as a record shows it. One that is no number counts as 0. */
function unitsOf(value: unknown, scale: number | undefined): [units: bigint, scale: number] {
  if (typeof value === 'bigint') return [value, 0];
  if (typeof value === 'number' && scale !== undefined && scale <= 15) {
    const units = Math.round(value * 10 ** scale);
    if (Math.abs(units) < 1e15 && units / 10 ** scale === value) return [BigInt(units), scale];
  }
  const digits = plainDecimal(String(value)) ?? '0';
  const [whole, fraction = ''] = (scale === undefined ? digits : withScale(digits, scale)).split('.');
  return [BigInt(whole + fraction), fraction.length];
}

function add(total: Total, units: bigint, scale: number): void {
  const common = Math.max(total.scale, scale);
  const widened = (value: bigint, from: number): bigint =>
    from === common ? value : value * 10n ** BigInt(common - from);
  total.units = widened(total.units ?? 0n, total.scale) + widened(units, scale);
  total.scale = common;
}
