const Klein = require('klein/auto');

module.exports = Klein.model({{arguments}});
