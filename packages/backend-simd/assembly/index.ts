// The evaluation kernel, in AssemblyScript. It allocates nothing and keeps nothing between calls:
// every function works on arrays of N 32-bit residues, at addresses that the caller manages.
export { gatherBytes, gatherWords } from './gather';
export { add, addConstant, addMultiple, centerAll, combine, scale } from './linear';
export { forward, inverse, rootTableBytes, writeRoots } from './ntt';
export { accumulate, multiply, multiplyTwo, reduceSums } from './products';
export { sampleUniform } from './uniform';
