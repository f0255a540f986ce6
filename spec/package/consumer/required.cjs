exports.required = require('rxjs-dtls');
