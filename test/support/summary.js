const SERVERS = {
  KLEIN_TEST_PG_URL: 'PostgreSQL',
  KLEIN_TEST_MYSQL_URL: 'MySQL',
  KLEIN_TEST_REDIS_URL: 'Redis',
  KLEIN_TEST_AMQP_URL: 'RabbitMQ',
};

/** A jest reporter that ends a run by saying which servers it was on. */
module.exports = class Summary {
  onRunComplete(_, { numPassedTests, numFailedTests, numRuntimeErrorTestSuites }) {
    const servers = Object.entries(SERVERS);
    const ran = servers.filter(([variable]) => process.env[variable]).map(([, name]) => name);
    console.log(`Ran on: ${['SQLite', ...ran].join(', ')}`);
    for (const [variable, name] of servers) if (!ran.includes(name)) console.log(`Set ${variable} to add ${name}.`);
    console.log(`${numPassedTests} passed, ${numFailedTests + numRuntimeErrorTestSuites} failed`);
  }
};
