#!/usr/bin/env node
// From version 22.8, Node can keep compiled code between runs.
require('node:module').enableCompileCache?.();
// The bundled AWS SDK would warn on each run that its later versions need a newer Node.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
require('../dist/cli/process.js');
