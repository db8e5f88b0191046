// Only `require` can load a package both on demand and synchronously, in a way that bundlers follow. An ES module has
// no `require`, so this one file is CommonJS.

/** @returns {typeof import('msgpackr')} */
exports.requireMsgpackr = () => require('msgpackr')
