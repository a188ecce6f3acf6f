import klein = require('./index');

klein.connect();

export = klein;
