#!/usr/bin/env node
// From version 22.8, Node can keep compiled code between runs.
require('node:module').enableCompileCache?.();
void import('../dist/cli/process.mjs');
