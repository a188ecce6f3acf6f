import * as errors from './errors';
import { Klein as Instance } from './klein';
import type * as conditions from './model/condition-types';
import type * as model from './model/model';
import type * as query from './model/query';
import type * as types from './model/types';
import { op, type Operator as OperatorValue } from './query/op';
import { raw } from './query/sql';

const named = {
  op,
  raw,
  KleinError: errors.KleinError,
  UsageError: errors.UsageError,
  NotFoundError: errors.NotFoundError,
  ValidationError: errors.ValidationError,
  StaleRecordError: errors.StaleRecordError,
  ConnectionError: errors.ConnectionError,
  UniqueViolationError: errors.UniqueViolationError,
  ForeignKeyViolationError: errors.ForeignKeyViolationError,
  NotNullViolationError: errors.NotNullViolationError,
  CheckViolationError: errors.CheckViolationError,
};

const klein = Object.assign(new Instance(), named);

// For `import Klein from 'klein'` compiled without interop helpers.
Object.defineProperty(klein, 'default', { value: klein });

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export types beside `export =`
declare namespace klein {
  export type Klein = Instance;
  export type Model<T = types.AnyFields, R = Row<T>> = model.Model<T, R>;
  export type Query<T = types.AnyFields, R = Row<T>> = query.Query<T, R>;
  export type Row<T = types.AnyFields> = types.Row<T>;
  export type Definition<T = types.AnyFields, R = Row<T>> = types.Definition<T, R>;
  export type Operator<V = unknown> = OperatorValue<V>;
  export type Where<T = types.AnyFields> = conditions.Where<T>;
  export type KleinError = errors.KleinError;
  export type UsageError = errors.UsageError;
  export type NotFoundError = errors.NotFoundError;
  export type ValidationError = errors.ValidationError;
  export type StaleRecordError = errors.StaleRecordError;
  export type ConnectionError = errors.ConnectionError;
  export type UniqueViolationError = errors.UniqueViolationError;
  export type ForeignKeyViolationError = errors.ForeignKeyViolationError;
  export type NotNullViolationError = errors.NotNullViolationError;
  export type CheckViolationError = errors.CheckViolationError;
}

export = klein;
