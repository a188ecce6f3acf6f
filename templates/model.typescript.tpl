import Klein from 'klein/auto';

export interface {{type}} {
  {{fields}}
}

export default Klein.model<{{type}}>({{arguments}});
