import 'reflect-metadata';
import { DataSource } from 'typeorm';
import { loadConfig } from './src/core/config/config.js';
import { readEnvironment } from './src/core/config/environment.js';
import { dataSourceOptions } from './src/core/database/data-source.js';

/** The data source for TypeORM's CLI: `npm run typeorm -- migration:show`. */
export default new DataSource(dataSourceOptions(loadConfig(readEnvironment()), 'maintenance'));
