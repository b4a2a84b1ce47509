function [image, report] = volute(samples, varargin)
%VOLUTE Reconstruct an MRI scan with the volute command.
%   IMAGE = VOLUTE(SAMPLES, TRAJ, NAME, VALUE, ...) takes arrays or file names.
%   TRAJ may be [] or left out if the samples' file has the trajectory. IMAGE is
%   complex single, Ny x Nx x Nz x coils x frames. Of the last three axes, those
%   of length 1 are left out.
%
%   [IMAGE, REPORT] = VOLUTE(...) also returns the report of the run as a struct.
%
%   Each NAME is an option of `volute recon --help` without its leading dashes,
%   and _ may stand for -. A VALUE is text, numbers, true or false, or [] for the
%   default. An option that reads a file takes an array too. 'size' is N, or
%   [Ny Nx] or [Ny Nx Nz] as SIZE gives it. Other lists have x first.
%
%   Examples:
%       image = volute(samples, traj, 'size', 256, 'maps', maps);
%       image = volute('meas.dat', 'spiral.seq', 'output', 'image.dcm');
%
%   The environment variable VOLUTE may name the command. Otherwise it is the one
%   that was installed with this file, or else the first on the PATH.

    if nargin < 1
        error('volute:usage', 'volute needs samples, as in volute(samples, traj, ''size'', 256)');
    end
    if ispc
        error('volute:command', 'volute does not run on Windows itself; use it under WSL');
    end
    options = varargin;
    if mod(numel(options), 2) == 1
        if is_text(options{1}) && has_lost_value(options)
            error('volute:usage', 'options come in pairs of a name and a value, and one is missing');
        end
        options = [{'traj'}, options];
    end
    command = find_command();

    folder = tempname();
    [status, said] = shell({'mkdir', '-m', '700', '--', folder});
    if status ~= 0
        error('volute:failed', 'cannot make a temporary folder: %s', strtrim(said));
    end
    cleanup = onCleanup(@() shell({'rm', '-rf', '--', folder}));

    words = {};
    report_path = '';
    for i = 1:2:numel(options)
        name = option_name(options{i});
        value = options{i + 1};
        if isnumeric(value) && isempty(value)
            continue
        end
        if strcmp(name, 'arm-angle') && isnumeric(value) && ~isscalar(value)
            name = 'arm-angles';
        end
        text = option_text(name, value, folder);
        words{end + 1} = ['--' name '=' text]; %#ok<AGROW>
        if strcmp(name, 'report')
            report_path = text;
        end
    end
    if nargout > 1 && isempty(report_path)
        report_path = fullfile(folder, 'report.json');
        words{end + 1} = ['--report=' report_path];
    end
    result = fullfile(folder, 'image.mat');
    words = [words, {['--output=' result], '--quiet', '--', file_for('samples', samples, folder)}];

    [status, said] = shell([library_path(), {command, 'recon'}, words]);
    relay(status, said, folder, command);
    loaded = load(result);
    image = loaded.image;
    if nargout > 1
        report = jsondecode(fileread(report_path));
    end
end

function names = array_options()
    names = {'traj', 'arm-angles', 'kz-planes', 'weights', 'maps', 'noise', 'field-map', 'r2star', ...
             'basis', 'dictionary', 'dictionary-values', 'girf'};
end

function yes = is_text(value)
    yes = (ischar(value) && size(value, 1) <= 1) || (isa(value, 'string') && isscalar(value));
end

function yes = has_lost_value(options)
% An odd number of arguments starts with the trajectory, unless the first is a bare word that names no file.
    first = char(options{1});
    yes = all(isstrprop(first, 'alphanum') | first == '-' | first == '_') && ...
          ~exist(fullfile(pwd, first), 'file') && ~exist(fullfile(pwd, [first '.cfl']), 'file');
end

function name = option_name(given)
    if ~is_text(given)
        error('volute:usage', 'expected the name of an option, and got a value of class %s', class(given));
    end
    name = strrep(char(given), '_', '-');
    if isempty(name) || name(1) == '-' || ~all(isstrprop(name, 'alphanum') | name == '-')
        error('volute:usage', '''%s'' is not the name of an option, such as ''size''', char(given));
    end
    if any(strcmp(name, {'help', 'quiet'}))
        error('volute:usage', '''%s'' is an option of the command only; see help volute', name);
    end
end

function text = option_text(name, value, folder)
    if any(strcmp(name, array_options()))
        text = file_for(name, value, folder);
    elseif any(strcmp(name, {'output', 'report'})) || strncmp(name, 'save-', 5)
        if ~is_text(value)
            error('volute:usage', '''%s'' takes the name of a file', name);
        end
        text = path_of(value);
    elseif is_text(value)
        text = char(value);
    elseif ~(isnumeric(value) || islogical(value)) || ~isreal(value) || ~isvector(value)
        error('volute:usage', '''%s'' takes text, true or false, or real numbers in a row', name);
    elseif strcmp(name, 'size') && numel(value) > 1
        text = joined(value([2, 1, 3:end]), 'x');
    else
        text = joined(value, ',');
    end
end

function text = joined(numbers, separator)
    text = sprintf(['%.17g' separator], double(numbers));
    text = text(1:end - 1);
end

function file = path_of(value)
% A quoted path is safe from the shell, which then does not expand ~ either.
    file = char(value);
    if strncmp(file, '~/', 2)
        file = [getenv('HOME'), file(2:end)];
    end
end

function file = file_for(name, value, folder)
    if is_text(value)
        file = path_of(value);
        return
    end
    if ~(isnumeric(value) || islogical(value)) || isempty(value)
        error('volute:usage', '''%s'' must be the name of a file, or a numeric array that is not empty', name);
    end
    if islogical(value) || issparse(value)
        value = full(double(value));
    end
    about = whos('value');
    if about.bytes >= 2^31 - 1024
        error('volute:usage', '''%s'' takes 2 GB or more; save it in a file, and give the file''s name', name);
    end
    file = fullfile(folder, [name '.mat']);
    content.(strrep(name, '-', '_')) = value;
    save(file, '-v6', '-struct', 'content');
end

function command = find_command()
% This file lies in PREFIX/share/volute/matlab, or in the folder matlab of a checkout.
    above = fileparts(fileparts(mfilename('fullpath')));
    prefix = fileparts(fileparts(above));
    if strcmp(above, fullfile(prefix, 'share', 'volute'))
        beside = fullfile(prefix, 'bin', 'volute');
    else
        beside = fullfile(above, 'build', 'volute');
    end
    command = getenv('VOLUTE');
    if isempty(command) && exist(beside, 'file') == 2
        command = beside;
    elseif isempty(command)
        command = 'volute';
    end
end

function words = library_path()
% MATLAB puts its own copies of libraries such as HDF5 before the system's, for which the command was built.
    words = {};
    if ~exist('OCTAVE_VERSION', 'builtin')
        folders = strsplit(getenv('LD_LIBRARY_PATH'), ':');
        kept = folders(~strncmp(folders, matlabroot, numel(matlabroot)));
        words = {'export', ['LD_LIBRARY_PATH=' strjoin(kept, ':')]};
    end
end

function text = quoted(word)
    if any(word == 0)
        error('volute:usage', 'a file name or a value holds the character NUL');
    end
    text = ['''' strrep(word, '''', '''\''''') ''''];
end

function [status, said] = shell(words)
% MATLAB starts the user's shell, of whatever kind, so the words go on to sh as its arguments.
    script = 'if [ "$1" = export ]; then export "$2"; shift 2; fi; exec "$@" 2>&1 </dev/null';
    words = cellfun(@quoted, [{'/bin/sh', '-c', script, 'volute'}, words], 'UniformOutput', false);
    [status, said] = system(strjoin(words, ' '));
end

function relay(status, said, folder, command)
% With --quiet, each line is a warning, except that the last line of a failed run is its error.
    if status == 126 || status == 127
        error('volute:command', ['cannot run %s; install volute, or name the command with ' ...
                                 'setenv(''VOLUTE'', PATH). The shell says: %s'], command, strtrim(said));
    end
    for name = [{'samples', 'image'}, array_options()]
        said = strrep(said, fullfile(folder, [name{1} '.mat']), name{1});
    end
    lines = strsplit(said, char(10));
    lines = lines(~cellfun(@isempty, lines));
    if status ~= 0 && ~(any(status == [1, 2]) && ~isempty(lines))
        lines{end + 1} = sprintf('volute: the command was stopped, with status %d', status);
    end
    for i = 1:numel(lines) - (status ~= 0)
        warning('volute:warning', '%s', lines{i});
    end
    if status == 2
        error('volute:usage', '%s', lines{end});
    elseif status ~= 0
        error('volute:failed', '%s', lines{end});
    end
end
