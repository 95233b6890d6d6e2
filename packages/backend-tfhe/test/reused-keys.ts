import { tfhe } from 'pepsi-psi/backend-tfhe';

const made = new Map();

/** The backend, but making one set of keys for each decomposition: they take seconds. */
export const reusingKeys = {
  ...tfhe,
  async createKeyHolder(configuration, secretKey) {
    if (secretKey !== undefined) return tfhe.createKeyHolder(configuration, secretKey);
    const levels = configuration.parameters.bootstrapLevels;
    const holder = await tfhe.createKeyHolder(configuration, made.get(levels)?.secret);
    if (!made.has(levels)) {
      made.set(levels, { secret: holder.secretKey(), publicKeys: holder.publicKeys() });
    }
    return Object.assign(holder, { publicKeys: () => made.get(levels).publicKeys });
  },
};
