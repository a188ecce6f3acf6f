import type { Output } from '../output';

export const tenants = { type: 'boolean', describe: "Act on the knexfile's tenants" } as const;

/** Shows each tenant's result, also when some have failed. */
export async function reported<T>(work: Promise<T[]>, output: Output, print?: (result: T) => void): Promise<T[]> {
  try {
    const results = await work;
    if (print) results.forEach(print);
    return results;
  } catch (error) {
    const { code, results } = Object(error) as { code?: string; results: T[] };
    if (code !== 'TENANTS_FAILED') throw error;
    if (print) results.forEach(print);
    output.result(results);
    throw error;
  }
}
