// The evaluation kernel, in AssemblyScript. It allocates nothing and keeps nothing between calls:
// every function works on arrays of N 32-bit residues, at addresses that the caller manages.
export { allBelow, allEqual } from './compare';
export { gatherBytes, gatherWords } from './gather';
export { interpolate } from './interpolate';
export { add, addConstant, addMultiple, scale, weightedSum } from './linear';
export { interleave, matrixProduct } from './matrix';
export { extractBit, unrank } from './planes';
export { forward, inverse, rootTableBytes, writeRoots } from './ntt';
export { sumProducts } from './products';
export { sampleUniform } from './uniform';
