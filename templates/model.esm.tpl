import Klein from 'klein/auto';

export default Klein.model({{arguments}});
