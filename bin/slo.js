#!/usr/bin/env node
// From version 22.8, Node can keep compiled code between runs.
require('node:module').enableCompileCache?.();
// The AWS SDK would warn on each run that its later versions need a newer Node.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
// With either of these set, yaml prints all that it reads, and a config file can hold secrets.
delete process.env.LOG_TOKENS;
delete process.env.LOG_STREAM;
// Node reads a whole bundle before it runs any of it, so what is run most has a smaller one.
const bundles = { check: 'check', validate: 'validate', '--help': 'help', '--version': 'help' };
const first = process.argv[2];
require(`../dist/cli/${Object.hasOwn(bundles, first) ? bundles[first] : 'all'}.js`);
