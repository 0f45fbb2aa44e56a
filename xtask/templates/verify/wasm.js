// Usage: node wasm.js MODULE FUNCTION SECONDS
//
// Calls a function of the module. A panic is a trap, and that or a hang ends this with an error.

const [path, name, seconds] = process.argv.slice(2);
const compiled = new WebAssembly.Module(require("fs").readFileSync(path));
const call = new WebAssembly.Instance(compiled).exports[name];
require("vm").runInNewContext("call()", { call }, { timeout: 1000 * seconds });
