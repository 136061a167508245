namespace Warpline.Models;

/// <summary>Where a portable goes when it leaves a cell.</summary>
public enum Moves
{
    /// <summary>To one of the four cells beside it, on a torus.</summary>
    Neighbours,

    /// <summary>To any cell.</summary>
    Random,

    /// <summary>Portables stay where they are.</summary>
    None,
}

/// <summary>
/// The PCS network of Chen (2003, chapter 8): portables roam over cells and compete for their channels. It has no
/// lookahead at all, and all four kinds of lookback.
/// </summary>
[Model("pcs", "A cellular network: portables roam over cells and compete for channels")]
public sealed partial class Pcs : Model
{
    /// <summary>Cells from west to east.</summary>
    [Parameter("cells from west to east", Min = 1, Max = 10_000)]
    public int Width { get; init; } = 16;

    /// <summary>Cells from north to south.</summary>
    [Parameter("cells from north to south", Min = 1, Max = 10_000)]
    public int Height { get; init; } = 16;

    /// <summary>The portables that each cell starts with, all idle.</summary>
    [Parameter("initial portables of each cell", Min = 0)]
    public int Portables { get; init; } = 16;

    /// <summary>The channels of each cell.</summary>
    [Parameter("channels of each cell", Min = 0, Max = 100_000)]
    public int Channels { get; init; } = 8;

    /// <summary>The mean length of a call.</summary>
    [Parameter("mean length of a call", Positive = true)]
    public double CallMean { get; init; } = 36;

    /// <summary>The mean time between one call and the next attempt.</summary>
    [Parameter("mean idle time before a call", Positive = true)]
    public double IdleMean { get; init; } = 18;

    /// <summary>The mean time that a portable stays in a cell.</summary>
    [Parameter("mean time in a cell", Positive = true)]
    public double ResidenceMean { get; init; } = 450;

    /// <summary>Where a portable goes when it leaves.</summary>
    [Parameter("where a portable goes when it leaves a cell")]
    public Moves Moves { get; init; }

    /// <summary>Rounds of an integer mix each time that a portable plans its next action.</summary>
    [Parameter("rounds of an integer mix per action, about 1 ns each", Min = 0)]
    public int Work { get; init; }

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        double leaving = Moves == Moves.None ? 0 : 1 / ResidenceMean;
        var habits = new Habits(Portables, Channels, new Spell(IdleMean, leaving), new Spell(CallMean, leaving), Work);
        var cells = model.AddGroup("cell", Width * Height, _ => new Cell(habits));
        model.Connect(cells.Later, i => cells[i].Act);
        if (Moves == Moves.Random)
        {
            model.ConnectIndexed(cells.Away, cells.Enter);
        }
        else
        {
            model.Connect(cells.Away, i => NeighboursOf(i % Width, i / Width).Select(cell => cells[cell].Enter));
        }

        model.Until = 3600;
    }

    private int[] NeighboursOf(int x, int y) =>
        [
            ((x + 1) % Width) + (y * Width),
            ((x + Width - 1) % Width) + (y * Width),
            x + ((y + 1) % Height * Width),
            x + ((y + Height - 1) % Height * Width),
        ];

    /// <summary>What a portable does next.</summary>
    internal enum Deed : byte
    {
        Call,
        HangUp,
        LeaveIdle,
        LeaveCalling,
    }

    /// <summary>An idle spell or a call: exponential, and perhaps cut short by a move.</summary>
    internal sealed record Spell(double Mean, double LeavingRate)
    {
        public double Length { get; } = 1 / ((1 / Mean) + LeavingRate);
    }

    internal sealed record Habits(int Portables, int Channels, Spell Idle, Spell Call, int Work);

    /// <summary>
    /// A cell and the portables in it. All durations are memoryless, so a portable needs no state: it is just the
    /// message that the cell sends itself for its next action.
    /// </summary>
    internal sealed partial class Cell(Habits habits) : Component
    {
        // The time at which each free channel was freed, in rising order. A call takes the one freed last, which leaves
        // the older ones for stragglers.
        private readonly StateList<double> free = new();
        private double lastRequest;

        [Outport]
        private partial Outport<Deed> Later { get; }

        [Outport]
        private partial OutportArray<bool> Away { get; }

        [Statistic]
        private partial Counter Attempts { get; }

        [Statistic]
        private partial Counter Blocked { get; }

        [Statistic]
        private partial Counter Handoffs { get; }

        [Statistic]
        private partial Counter Dropped { get; }

        // Every straggler is offered to the lookback procedures, which decline those that they cannot take.
        protected override double VirtualLookbackTime => 0;

        protected override void Start()
        {
            for (int i = 0; i < habits.Channels; i++)
            {
                free.Add(0);
            }

            for (int i = 0; i < habits.Portables; i++)
            {
                Plan(calling: false, Impact.None);
            }
        }

        [Inport]
        [Lookback(nameof(EnterLate))]
        private void Enter(bool calling)
        {
            if (calling)
            {
                Request(Handoffs, Dropped);
            }
            else
            {
                Plan(calling: false, Impact.None);
            }
        }

        [Inport]
        [Lookback(nameof(ActLate))]
        private void Act(Deed deed)
        {
            if (deed == Deed.Call)
            {
                Request(Attempts, Blocked);
                return;
            }

            if (deed != Deed.LeaveIdle)
            {
                free.Insert(FreeBefore(), Now);
            }

            // No straggler can prevent a hang-up or a departure, so these messages add no impact time of their own.
            if (deed == Deed.HangUp)
            {
                Plan(calling: false, Impact.None);
            }
            else
            {
                Away[Random.Next(Away.Count)].Send(deed == Deed.LeaveCalling, Impact.None);
            }
        }

        // A straggler that is idle changes nothing in the cell (strong lookback). One that is calling can be taken if
        // some channel has been free ever since its time (weak lookback).
        private bool EnterLate(bool calling)
        {
            if (calling && FreeBefore() == 0)
            {
                return false;
            }

            Enter(calling);
            return true;
        }

        private bool ActLate(Deed deed)
        {
            bool canAbsorb = deed switch
            {
                Deed.Call => FreeBefore() > 0,
                Deed.LeaveIdle => true,

                // It frees a channel, which a later request might have taken.
                _ => Now > lastRequest,
            };
            if (!canAbsorb)
            {
                return false;
            }

            Act(deed);
            return true;
        }

        private void Request(Counter requests, Counter refusals)
        {
            requests.Add();
            lastRequest = Math.Max(lastRequest, Now);
            if (free.Count == 0)
            {
                refusals.Add();
                Plan(calling: false, new Impact(Now));
                return;
            }

            // While another channel was free too, one straggler could not have taken this one (theorem 8.1).
            free.RemoveAt(FreeBefore() - 1);
            Plan(calling: true, new Impact(Now) { Dynamic = free.Count > 0 ? free[0] : null, Strength = free.Count });
        }

        private void Plan(bool calling, Impact impact)
        {
            if (habits.Work > 0)
            {
                Labour.Do(habits.Work);
            }

            Spell spell = calling ? habits.Call : habits.Idle;
            bool leaves = Random.Chance(spell.LeavingRate * spell.Length);
            Deed next = (calling, leaves) switch
            {
                (true, true) => Deed.LeaveCalling,
                (true, false) => Deed.HangUp,
                (false, true) => Deed.LeaveIdle,
                (false, false) => Deed.Call,
            };
            Later.Send(next, impact, Random.Exponential(spell.Length));
        }

        /// <summary>
        /// How many channels have been free from now on. For a straggler, that may be fewer than are free.
        /// </summary>
        private int FreeBefore()
        {
            int count = free.Count;
            while (count > 0 && free[count - 1] > Now)
            {
                count--;
            }

            return count;
        }
    }
}
